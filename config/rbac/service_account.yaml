apiVersion: v1
kind: ServiceAccount
metadata:
  name: routescout-operator
  namespace: routescout
