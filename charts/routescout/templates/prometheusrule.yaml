{{- with .Values.monitoring.prometheusRule }}
{{- if .enabled }}
{{- /* Unless its selectors were confined to the namespace, each release would raise every site's alerts. */}}
{{- $job := `{job="routescout-agent"` }}
{{- $rules := $.Files.Get "generated/rules.yaml" | replace $job (printf "%s, namespace=%q" $job $.Release.Namespace) | fromYaml }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "routescout.labelledMetadata" (list $ "routescout" .labels) | nindent 2 }}
spec:
  {{- toYaml $rules | nindent 2 }}
{{- end }}
{{- end }}
