{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "fairfill.metadata" (dict "root" .) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "fairfill.serverLabels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 7450}]
      from:
        - podSelector:
            matchLabels: {{- include "fairfill.testLabels" . | nindent 14 }}
        {{- if (.Values.kubernetes).enabled }}
        - podSelector:
            matchLabels: {{- include "fairfill.adapterLabels" . | nindent 14 }}
        {{- end }}
        {{- with .Values.networkPolicy.grpcFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- /* A rule with an empty `from` would admit everyone. */}}
    {{- with .Values.networkPolicy.httpFrom }}
    - ports: [{port: 7451}]
      from: {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- if .Values.etcd.endpoints }}
    - ports: [{port: 7452}]
      from:
        - podSelector:
            matchLabels: {{- include "fairfill.serverLabels" . | nindent 14 }}
    {{- end }}
{{- end }}
