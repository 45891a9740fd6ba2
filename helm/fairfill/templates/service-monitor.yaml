{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "fairfill.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "fairfill.releaseLabels" . | nindent 6 }}
  endpoints:
    {{- if (.Values.kubernetes).enabled }}
    - port: metrics
      interval: {{ .Values.serviceMonitor.interval }}
    {{- end }}
    - port: http
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
      authorization:
        credentials:
          name: {{ include "fairfill.tokensSecret" . | quote }}
          key: viewer.token
      {{- if .Values.tls.enabled }}
      scheme: https
      tlsConfig:
        serverName: {{ include "fairfill.host" . }}
        ca:
          secret:
            name: {{ include "fairfill.tlsSecret" . | quote }}
            key: ca.crt
        {{- if .Values.tls.clientAuth.enabled }}
        cert:
          secret:
            name: {{ include "fairfill.clientTlsSecret" . | quote }}
            key: tls.crt
        keySecret:
          name: {{ include "fairfill.clientTlsSecret" . | quote }}
          key: tls.key
        {{- end }}
      {{- end }}
{{- end }}
