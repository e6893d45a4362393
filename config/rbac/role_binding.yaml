apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: routescout-operator
  namespace: routescout
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: routescout-operator
subjects:
  - kind: ServiceAccount
    name: routescout-operator
    namespace: routescout
