{{- with .Values.monitoring.podMonitor }}
{{- if .enabled }}
{{- /* Kubernetes fills in the token. */}}
apiVersion: v1
kind: Secret
type: kubernetes.io/service-account-token
metadata:
  {{- include "routescout.metadata" (list $ "routescout-metrics-reader") | nindent 2 }}
  annotations:
    kubernetes.io/service-account.name: routescout-metrics-reader
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "routescout.labelledMetadata" (list $ "routescout" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: routescout
      app.kubernetes.io/component: agent
  podMetricsEndpoints:
    {{- /* Without a port, every container is a target at the pod's bare address. The port is in an annotation. */}}
    - scheme: https
      authorization:
        credentials: {name: routescout-metrics-reader, key: token}
      tlsConfig: {{ .tlsConfig | default (dict "insecureSkipVerify" true) | toJson }}
      {{- with .interval }}
      interval: {{ . }}
      {{- end }}
      relabelings:
        - sourceLabels: [__meta_kubernetes_pod_container_name, __meta_kubernetes_pod_annotation_routescout_io_metrics_port]
          regex: agent;\d+
          action: keep
        - sourceLabels: [__meta_kubernetes_pod_ip, __meta_kubernetes_pod_annotation_routescout_io_metrics_port]
          regex: (.+);(.+)
          replacement: $1:$2
          targetLabel: __address__
          action: replace
        - sourceLabels: [__address__]
          regex: (.*:.*):(\d+)
          replacement: '[$1]:$2'
          targetLabel: __address__
          action: replace
        - sourceLabels: [__meta_kubernetes_pod_label_routescout_io_switch]
          targetLabel: switch
          action: replace
        - replacement: routescout-agent
          targetLabel: job
          action: replace
{{- end }}
{{- end }}
