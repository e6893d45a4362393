apiVersion: v1
kind: ServiceAccount
metadata:
  name: routescout-insight-reader
  namespace: routescout
