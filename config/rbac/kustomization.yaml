apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - role.yaml
  - role_binding.yaml
  - service_account.yaml
  - metrics_role.yaml
  - metrics_role_binding.yaml
  - metrics_service_account.yaml
  - insight_role.yaml
  - insight_role_binding.yaml
  - insight_service_account.yaml
  - viewer_role.yaml
