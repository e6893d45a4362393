apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - bases/routescout.io_assignments.yaml
  - bases/routescout.io_objectives.yaml
  - bases/routescout.io_prefixsets.yaml
  - bases/routescout.io_switchagents.yaml
