{{/* Where the state lives, in words. */}}
{{- define "fairfill.store" -}}
{{- if .Values.etcd.endpoints -}}
etcd under {{ include "fairfill.etcdPrefix" . }}
{{- else -}}
the volume {{ include "fairfill.claim" . }}
{{- end -}}
{{- end }}

{{/*
Kubernetes refuses to change a selector. With the store in it, no tool can swap the state for an
empty one by accident, or put pods of two stores behind one Service.
*/}}
{{- define "fairfill.deploymentSelector" -}}
{{ include "fairfill.serverLabels" . }}
fairfill/store: {{ include "fairfill.store" . | sha256sum | trunc 16 | quote }}
{{- end }}

{{- define "fairfill.etcdMembers" -}}
{{ regexReplaceAll "https?://|/" (join "," .Values.etcd.endpoints) "" }}
{{- end }}

{{- define "fairfill.storeAnnotations" -}}
fairfill/store: {{ include "fairfill.store" . | quote }}
{{- if .Values.etcd.endpoints }}
fairfill/etcd-members: {{ include "fairfill.etcdMembers" . | quote }}
{{- end }}
{{- end }}

{{/* Where Helm can see the cluster, it refuses before anything changes, and says what to do. */}}
{{- define "fairfill.refuseAnotherStore" -}}
{{- $store := include "fairfill.store" . -}}
{{- range (lookup "apps/v1" "Deployment" .Release.Namespace "").items -}}
  {{- $notes := .metadata.annotations | default dict -}}
  {{- $old := get $notes "fairfill/store" -}}
  {{- if and $old (eq (get $notes "meta.helm.sh/release-name") $.Release.Name) -}}
    {{- $move := printf "To move it: take a backup, run `kubectl -n %s delete deployment %s --cascade=foreground`, upgrade again, and restore the backup." $.Release.Namespace .metadata.name -}}
    {{- if ne $old $store -}}
      {{- fail (printf "The state is in %s, but these values name %s. %s" $old $store $move) -}}
    {{- end -}}
    {{- $oldMembers := get $notes "fairfill/etcd-members" | splitList "," | uniq -}}
    {{- $members := include "fairfill.etcdMembers" $ | splitList "," | uniq -}}
    {{- $all := concat $oldMembers $members -}}
    {{- if eq (len $all) (len (uniq $all)) -}}
      {{- fail (printf "etcd.endpoints keeps none of %s, where the state is. If this is the same etcd, first upgrade with an old endpoint among the new. %s" (join ", " $oldMembers) $move) -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- end }}
