{{- $secrets := include "fairfill.accessSecrets" . | fromYaml }}
{{- $keys := dict "tokens" (list "viewer.token") "tls" (list "ca.crt") }}
{{- $labels := merge (include "fairfill.testLabels" . | fromYaml) (.Values.podLabels | default dict) }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "fairfill.metadata" (dict "root" . "name" (print (include "fairfill.fullname" .) "-test") "labels" $labels) | nindent 2 }}
  annotations:
    helm.sh/hook: test
    {{- /* Not deleted on success, or `helm test --logs` would find no log. */}}
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  automountServiceAccountToken: false
  {{- include "fairfill.podSettings" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: status
      {{- include "fairfill.containerSettings" . | nindent 6 }}
      {{- /* A new pod may run before a NetworkPolicy knows of it. */}}
      command: [sh, -c, "fairfill status || { sleep 5; fairfill status; }"]
      env: {{- include "fairfill.commandEnv" (dict "root" . "role" "viewer") | nindent 8 }}
      resources:
        requests: {cpu: 100m, memory: 64Mi}
        limits: {cpu: "1", memory: 1Gi}
      volumeMounts: {{- include "fairfill.secretMounts" $secrets | trim | nindent 8 }}
  volumes: {{- include "fairfill.secretVolumes" (dict "secrets" $secrets "keys" $keys) | trim | nindent 4 }}
