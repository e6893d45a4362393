# What `kubectl routescout` needs to look at a site, with its Events and logs.
# Nothing is bound to it: bind your people.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: routescout-viewer
  namespace: routescout
rules:
  - apiGroups: [routescout.io]
    resources: [assignments, objectives, prefixsets, switchagents]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [events, pods]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  - apiGroups: [""]
    resources: [pods/proxy]
    verbs: [get, create]
  # Agents are shown this account's token, so that they never see the user's own.
  - apiGroups: [""]
    resources: [serviceaccounts/token]
    resourceNames: [routescout-insight-reader]
    verbs: [create]
