apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: routescout-insight-reader
  namespace: routescout
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: routescout-insight-reader
subjects:
  - kind: ServiceAccount
    name: routescout-insight-reader
    namespace: routescout
