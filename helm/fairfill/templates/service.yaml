apiVersion: v1
kind: Service
metadata:
  {{- include "fairfill.metadata" (dict "root" .) | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "fairfill.serverLabels" . | nindent 4 }}
  {{- /* A mesh goes by a port's name unless told, and would take TLS for plain text. */}}
  ports:
    - name: grpc
      port: 7450
      targetPort: grpc
      appProtocol: {{ ternary "tls" "grpc" .Values.tls.enabled }}
    - name: http
      port: 7451
      targetPort: http
      appProtocol: {{ ternary "https" "http" .Values.tls.enabled }}
