{{- if .Values.grafanaDashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fairfill.metadata" (dict "root" . "name" (print (include "fairfill.fullname" .) "-dashboard") "labels" .Values.grafanaDashboard.labels) | nindent 2 }}
data:
  fairfill.json: {{ .Files.Get "files/dashboard.json" | mustFromJson | toJson | quote }}
{{- end }}
