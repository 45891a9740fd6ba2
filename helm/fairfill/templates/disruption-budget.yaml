{{- if and .Values.podDisruptionBudget.enabled (gt (int .Values.replicaCount) 1) }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "fairfill.metadata" (dict "root" .) | nindent 2 }}
spec:
  maxUnavailable: 1
  {{- /* While etcd is down no replica is ready, which should not stop a drain. */}}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "fairfill.serverLabels" . | nindent 6 }}
{{- end }}
