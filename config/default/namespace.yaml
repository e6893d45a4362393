apiVersion: v1
kind: Namespace
metadata:
  name: routescout
  labels:
    # A Linux switch's pod uses the host's network, its BPF file system and three capabilities.
    pod-security.kubernetes.io/enforce: privileged
