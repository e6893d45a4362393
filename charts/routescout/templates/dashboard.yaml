{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
{{- $site := $.Release.Namespace }}
{{- $dashboard := $.Files.Get "generated/dashboard.json" | fromJson }}
{{- /* Grafana stops provisioning when two dashboards share a uid or a title. A uid has at most 40 characters. */}}
{{- $_ := set $dashboard "uid" (printf "routescout-%s" (sha256sum $site | trunc 16)) }}
{{- $_ := set $dashboard "title" (printf "RouteScout: %s" $site) }}
{{- $variables := list }}
{{- range $dashboard.templating.list }}
{{- $variables = append $variables (eq .name "namespace" | ternary (dict "name" .name "type" "constant" "query" $site "hide" 2) .) }}
{{- end }}
{{- $_ := set $dashboard.templating "list" $variables }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "routescout.labelledMetadata" (list $ "routescout-dashboard" .labels) | nindent 2 }}
  {{- with .annotations }}
  annotations: {{ toJson . }}
  {{- end }}
data:
  {{- /* The sidecar writes the keys of all namespaces into one directory. */}}
  routescout-{{ $site }}.json: |
    {{- toPrettyJson $dashboard | nindent 4 }}
{{- end }}
{{- end }}
