apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: routescout-insight-reader
  namespace: routescout
rules:
  # The API server serves no such subresource. Agents ask it whether a command has this right.
  - apiGroups: [routescout.io]
    resources: [switchagents/insight]
    verbs: [get]
