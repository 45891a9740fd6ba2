{{/* What the chart's pods have in common. */}}

{{- define "fairfill.podSettings" -}}
{{- /* Or a Service named fairfill would set FAIRFILL_* variables, which are options. */ -}}
enableServiceLinks: false
securityContext: {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" }}
{{- with get $.Values $key }}
{{ $key }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{- define "fairfill.containerSettings" -}}
image: {{ include "fairfill.image" . | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext: {{- toYaml .Values.securityContext | nindent 2 }}
{{- end }}

{{/* Lets the fairfill command run with no options. Takes root and role. */}}
{{- define "fairfill.commandEnv" -}}
- name: FAIRFILL_ADDRESS
  value: {{ include "fairfill.host" .root }}:7450
- name: FAIRFILL_TOKEN_FILE
  value: /etc/fairfill/tokens/{{ .role }}.token
{{- if .root.Values.tls.enabled }}
- name: FAIRFILL_TLS_CA
  value: /etc/fairfill/tls/ca.crt
{{- end }}
{{- if .root.Values.tls.clientAuth.enabled }}
- name: FAIRFILL_CLIENT_CERT
  value: /etc/fairfill/client-tls/tls.crt
- name: FAIRFILL_CLIENT_KEY
  value: /etc/fairfill/client-tls/tls.key
{{- end }}
{{- end }}

{{/* The Secrets that hold those files, by their folder in /etc/fairfill. */}}
{{- define "fairfill.accessSecrets" -}}
tokens: {{ include "fairfill.tokensSecret" . | quote }}
{{- if .Values.tls.enabled }}
tls: {{ include "fairfill.tlsSecret" . | quote }}
{{- end }}
{{- if .Values.tls.clientAuth.enabled }}
client-tls: {{ include "fairfill.clientTlsSecret" . | quote }}
{{- end }}
{{- end }}

{{/* Whole folders, since a file that is mounted by subPath never sees a rotation. */}}
{{- define "fairfill.secretMounts" -}}
{{- range $folder, $_ := . }}
- name: {{ $folder }}
  mountPath: /etc/fairfill/{{ $folder }}
  readOnly: true
{{- end }}
{{- end }}

{{/* Takes secrets, and keys: for the folders that it names, the only keys to show. */}}
{{- define "fairfill.secretVolumes" -}}
{{- range $folder, $secret := .secrets }}
- name: {{ $folder }}
  secret:
    secretName: {{ quote $secret }}
    defaultMode: 288 # 0440
    {{- with get $.keys $folder }}
    items:
      {{- range . }}
      - key: {{ . }}
        path: {{ . }}
      {{- end }}
    {{- end }}
{{- end }}
{{- end }}
