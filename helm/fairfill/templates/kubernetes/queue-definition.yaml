{{- /*
Helm installs a chart's crds/ only once, so an upgrade would not bring this. As a template it is
kept on uninstall, or every Queue would go with it. A second release uses that of the first.
*/}}
{{- if and (.Values.kubernetes).enabled (not (has "queue-objects" (.Values.kubernetes.disable | default list))) }}
{{- $name := "queues.fairfill.io" }}
{{- $present := lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" $name }}
{{- $owner := list (dig "metadata" "annotations" "meta.helm.sh/release-namespace" "" $present) (dig "metadata" "annotations" "meta.helm.sh/release-name" "" $present) }}
{{- if or (not $present) (deepEqual $owner (list .Release.Namespace .Release.Name)) }}
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: {{ $name }}
  annotations:
    helm.sh/resource-policy: keep
spec: {{- .Files.Get "files/queue.yaml" | nindent 2 }}
{{- end }}
{{- end }}
