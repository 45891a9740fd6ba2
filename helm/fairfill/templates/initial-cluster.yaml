{{- if .Values.initialCluster }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fairfill.metadata" (dict "root" . "name" (print (include "fairfill.fullname" .) "-initial-cluster")) | nindent 2 }}
data:
  cluster.yaml: {{ quote .Values.initialCluster }}
{{- end }}
