{{- if not .Values.auth.existingSecret }}
{{- $name := include "fairfill.tokensSecret" . }}
{{- $old := (lookup "v1" "Secret" .Release.Namespace $name).data | default dict }}
{{- /* By key, the rest of each token's line. */}}
{{- $callers := dict "admin.token" "admin,admin" "viewer.token" "viewer,viewer" }}
{{- if (.Values.kubernetes).enabled }}
{{- $_ := set $callers "kubernetes.token" "admin,kubernetes" }}
{{- end }}
{{- range $caller, $frameworks := .Values.auth.orchestrators }}
{{- $_ := set $callers (printf "orchestrator-%s.token" $caller) (printf "orchestrator,%s,%s" $caller (join "," $frameworks)) }}
{{- end }}
{{- range $caller, $queue := .Values.auth.tenants }}
{{- $_ := set $callers (printf "tenant-%s.token" $caller) (printf "tenant,%s,%s" $caller $queue) }}
{{- end }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "fairfill.metadata" (dict "root" . "name" $name) | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
type: Opaque
data:
  {{- $file := "" }}
  {{- range $key, $rights := $callers }}
  {{- $token := get $old $key | b64dec | trim | default (randAlphaNum 43) }}
  {{- $file = printf "%s%s,%s\n" $file $token $rights }}
  {{ $key }}: {{ b64enc $token }}
  {{- end }}
  tokens.csv: {{ b64enc $file }}
{{- end }}
