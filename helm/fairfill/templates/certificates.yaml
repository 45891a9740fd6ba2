{{- if and .Values.tls.enabled (not .Values.tls.existingSecret) }}
{{- $name := include "fairfill.fullname" . }}
{{- $days := 3650 }}

{{- /* The authority's key is kept, in a Secret that no pod mounts, to sign for new hosts. */}}
{{- $ca := dict }}
{{- with (lookup "v1" "Secret" .Release.Namespace (print $name "-ca")).data }}
{{- $ca = buildCustomCert (get . "tls.crt") (get . "tls.key") }}
{{- else }}
{{- $ca = genCAWithKey "fairfill authority" $days (genPrivateKey "ecdsa") }}
{{- end }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "fairfill.metadata" (dict "root" . "name" (print $name "-ca")) | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
type: kubernetes.io/tls
data:
  tls.crt: {{ b64enc $ca.Cert }}
  tls.key: {{ b64enc $ca.Key }}

{{- $host := include "fairfill.host" . }}
{{- $hosts := list $name (trimSuffix ".svc" $host) $host (print $host ".cluster.local") "localhost" "127.0.0.1" }}
{{- $wanted := dict (include "fairfill.tlsSecret" .) (.Values.tls.extraHosts | default list | concat $hosts | uniq) }}
{{- if .Values.tls.clientAuth.enabled }}
{{- $_ := set $wanted (include "fairfill.clientTlsSecret" .) (list "fairfill-client") }}
{{- end }}

{{- range $secret, $hosts := $wanted }}
{{- /* A certificate is signed anew only when its authority or its hosts have changed. */}}
{{- $checksum := print $ca.Cert $hosts | sha256sum }}
{{- $old := lookup "v1" "Secret" $.Release.Namespace $secret }}
{{- $data := $old.data }}
{{- if ne $checksum (dig "metadata" "annotations" "fairfill/checksum" "" $old) }}
{{- $addresses := list }}
{{- $names := list }}
{{- range $hosts }}
{{- if regexMatch "^[0-9.]+$|:" . }}
{{- $addresses = append $addresses . }}
{{- else }}
{{- $names = append $names . }}
{{- end }}
{{- end }}
{{- $made := genSignedCertWithKey (first $hosts) $addresses $names $days $ca (genPrivateKey "ecdsa") }}
{{- $data = dict "ca.crt" (b64enc $ca.Cert) "tls.crt" (b64enc $made.Cert) "tls.key" (b64enc $made.Key) }}
{{- end }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "fairfill.metadata" (dict "root" $ "name" $secret) | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
    fairfill/checksum: {{ quote $checksum }}
type: kubernetes.io/tls
data: {{- toYaml $data | nindent 2 }}
{{- end }}
{{- end }}
