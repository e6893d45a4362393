{{- range $path, $_ := .Files.Glob "generated/*role.yaml" }}
{{- $role := $.Files.Get $path | fromYaml }}
{{- $named := list $ $role.metadata.name }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "routescout.metadata" $named | nindent 2 }}
rules:
  {{- toYaml $role.rules | nindent 2 }}
{{- /* The viewer's Role is for people, whom an administrator binds to it. */}}
{{- if ne $role.metadata.name "routescout-viewer" }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "routescout.metadata" $named | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "routescout.metadata" $named | nindent 2 }}
{{ include "routescout.binding" $named }}
{{- end }}
{{- end }}
