apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: routescout
resources:
  - namespace.yaml
  - ../crd
  - ../rbac
  - ../manager
# Agents run the operator's own image.
replacements:
  - source:
      kind: Deployment
      fieldPath: spec.template.spec.containers.[name=operator].image
    targets:
      - select:
          kind: Deployment
        fieldPaths:
          - spec.template.spec.containers.[name=operator].env.[name=AGENT_IMAGE].value
