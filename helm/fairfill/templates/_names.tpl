{{- define "fairfill.fullname" -}}
{{- $name := ternary .Release.Name (print .Release.Name "-fairfill") (contains "fairfill" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{/* The name that the chart's own callers use, and expect in the certificate. */}}
{{- define "fairfill.host" -}}
{{ include "fairfill.fullname" . }}.{{ .Release.Namespace }}.svc
{{- end }}

{{- define "fairfill.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "fairfill.claim" -}}
{{ .Values.persistence.existingClaim | default (include "fairfill.fullname" .) }}
{{- end }}

{{- define "fairfill.etcdPrefix" -}}
{{ .Values.etcd.prefix | default (printf "/fairfill.%s.%s/" .Release.Namespace (include "fairfill.fullname" .)) }}
{{- end }}

{{- define "fairfill.tokensSecret" -}}
{{ .Values.auth.existingSecret | default (print (include "fairfill.fullname" .) "-tokens") }}
{{- end }}

{{- define "fairfill.tlsSecret" -}}
{{ .Values.tls.existingSecret | default (print (include "fairfill.fullname" .) "-tls") }}
{{- end }}

{{- define "fairfill.clientTlsSecret" -}}
{{ .Values.tls.clientAuth.existingSecret | default (print (include "fairfill.fullname" .) "-client-tls") }}
{{- end }}

{{- define "fairfill.releaseLabels" -}}
app.kubernetes.io/name: fairfill
app.kubernetes.io/instance: {{ quote .Release.Name }}
{{- end }}

{{- define "fairfill.serverLabels" -}}
{{ include "fairfill.releaseLabels" . }}
app.kubernetes.io/component: server
{{- end }}

{{- define "fairfill.adapterName" -}}
{{ include "fairfill.fullname" . | trunc 52 | trimSuffix "-" }}-kubernetes
{{- end }}

{{- define "fairfill.adapterLabels" -}}
{{ include "fairfill.releaseLabels" . }}
app.kubernetes.io/component: kubernetes
{{- end }}

{{- define "fairfill.testLabels" -}}
{{ include "fairfill.releaseLabels" . }}
app.kubernetes.io/component: test
{{- end }}

{{/* An object's name, namespace and labels. Takes root, and optionally name and labels. */}}
{{- define "fairfill.metadata" -}}
{{- $root := .root -}}
{{- $labels := include "fairfill.releaseLabels" $root | fromYaml -}}
{{- $_ := set $labels "app.kubernetes.io/version" $root.Chart.AppVersion -}}
{{- $_ = set $labels "app.kubernetes.io/managed-by" $root.Release.Service -}}
{{- $_ = set $labels "helm.sh/chart" (print "fairfill-" $root.Chart.Version | replace "+" "_") -}}
name: {{ .name | default (include "fairfill.fullname" $root) | quote }}
namespace: {{ quote $root.Release.Namespace }}
labels: {{- merge $labels (.labels | default dict) | toYaml | nindent 2 }}
{{- end }}
