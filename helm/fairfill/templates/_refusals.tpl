{{/* Values that fit the schema but not each other. */}}
{{- define "fairfill.refuseContradictions" -}}
{{- $etcd := .Values.etcd -}}
{{- $tls := .Values.tls -}}

{{- $name := include "fairfill.fullname" . -}}
{{- if not (regexMatch "^[a-z]([-a-z0-9]*[a-z0-9])?$" $name) -}}
  {{- fail (printf "%q cannot name a Service. Set fullnameOverride to lower-case letters, digits and dashes, starting with a letter." $name) -}}
{{- end -}}

{{- if $etcd.endpoints -}}
  {{- if or .Values.persistence.existingClaim .Values.persistence.storageClass -}}
    {{- fail "With etcd.endpoints no volume is used. Unset persistence.existingClaim and persistence.storageClass." -}}
  {{- end -}}
  {{- $all := join "," $etcd.endpoints -}}
  {{- if and (contains "http://" $all) (or (contains "https://" $all) $etcd.tls.existingSecret) -}}
    {{- fail "http:// in etcd.endpoints cannot go with https:// or etcd.tls.existingSecret." -}}
  {{- end -}}
{{- else if gt (int .Values.replicaCount) 1 -}}
  {{- fail (printf "replicaCount is %d, but replicas can share their state only through etcd. Set etcd.endpoints, or keep one replica." (int .Values.replicaCount)) -}}
{{- else if or $etcd.prefix $etcd.tls.existingSecret -}}
  {{- fail "etcd.prefix and etcd.tls.existingSecret need etcd.endpoints." -}}
{{- end -}}

{{- if and .Values.auth.existingSecret .Values.auth.orchestrators -}}
  {{- fail "auth.orchestrators cannot add to auth.existingSecret. List them in its tokens.csv." -}}
{{- else if and .Values.auth.existingSecret .Values.auth.tenants -}}
  {{- fail "auth.tenants cannot add to auth.existingSecret. List them in its tokens.csv." -}}
{{- end -}}

{{- with .Values.reallocate -}}
  {{- if and (or .consolidate .evictGangs) (eq (.every | default "off") "off") -}}
    {{- fail "reallocate.consolidate and reallocate.evictGangs need reallocate.every." -}}
  {{- end -}}
{{- end -}}

{{- with .Values.kubernetes -}}
  {{- $options := join " " $.Values.extraArgs -}}
  {{- $reallocates := ne (($.Values.reallocate).every | default "off") "off" -}}
  {{- if and .observe (not .enabled) -}}
    {{- fail "kubernetes.observe needs kubernetes.enabled." -}}
  {{- else if and .observe (or $reallocates (regexMatch "--(auto-allocate|reallocate-every)" $options)) -}}
    {{- fail "With kubernetes.observe nothing is bound or evicted. Unset reallocate.every and --auto-allocate, and use dry runs." -}}
  {{- end -}}
{{- end -}}

{{- if and (not $tls.enabled) (or $tls.existingSecret $tls.extraHosts $tls.clientAuth.enabled) -}}
  {{- fail "tls.existingSecret, tls.extraHosts and tls.clientAuth.enabled need tls.enabled." -}}
{{- else if and $tls.existingSecret $tls.extraHosts -}}
  {{- fail "tls.extraHosts cannot add to the certificate in tls.existingSecret." -}}
{{- else if and $tls.clientAuth.existingSecret (not (and $tls.clientAuth.enabled $tls.existingSecret)) -}}
  {{- fail "tls.clientAuth.existingSecret needs tls.clientAuth.enabled, and tls.existingSecret with the ca.crt that signed it." -}}
{{- else if and $tls.clientAuth.enabled $tls.existingSecret (not $tls.clientAuth.existingSecret) -}}
  {{- fail "The chart cannot sign a client certificate for tls.existingSecret. Set tls.clientAuth.existingSecret." -}}
{{- end -}}

{{- range .Values.extraArgs -}}
  {{- if regexMatch "^--(listen|http|peer-listen|advertise|data-dir|initial-cluster|tokens|tls-(cert|key|client-ca)|etcd(-(prefix|ca|cert|key))?)(=|$)" . -}}
    {{- fail (printf "extraArgs has %s, an option that the chart sets from its other values." .) -}}
  {{- end -}}
{{- end -}}

{{- $cluster := .Values.initialCluster | default "" -}}
{{- if gt (len $cluster) 1048576 -}}
  {{- fail "initialCluster is over the 1 MiB that a ConfigMap holds. Install without it, and use `fairfill apply`." -}}
{{- else if contains "\x00" $cluster -}}
  {{- fail "initialCluster is not UTF-8 text. Save the file as UTF-8." -}}
{{- end -}}
{{- end }}
