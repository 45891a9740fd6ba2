"""Runs a pod's spec in Docker, as a kubelet would. What it cannot imitate is an error."""

import http.client
import os
import re
import secrets
import ssl

from containers.engine import Container, docker, image, unique_name
from harness.waiting import wait_for


def project(folder, files, mode):
    """Replaces a volume's files all at once, with the links that a kubelet uses."""
    version = folder / f"..{secrets.token_hex(4)}"
    version.mkdir(parents=True)
    for each in folder, version:
        each.chmod(0o755)
    for name, contents in files.items():
        (version / name).write_bytes(contents)
        (version / name).chmod(mode)
        if not (folder / name).is_symlink():
            (folder / name).symlink_to(f"..data/{name}")
    (folder / "..next").symlink_to(version.name)
    (folder / "..next").replace(folder / "..data")


def security_options(pod, container):
    assert pod["runAsNonRoot"] and pod["seccompProfile"] == {"type": "RuntimeDefault"}
    options = [f"--user={pod['runAsUser']}:{pod['runAsGroup']}",
               f"--read-only={container['readOnlyRootFilesystem']}",
               f"--security-opt=no-new-privileges={not container['allowPrivilegeEscalation']}",
               *(f"--cap-drop={each}" for each in container["capabilities"]["drop"])]
    # The volumes belong to this process's group, which stands in for fsGroup.
    return options + ([f"--group-add={os.getgid()}"] if "fsGroup" in pod else [])


class Node:
    """A private network, and the containers on it."""

    def __init__(self, release):
        self.release = release
        self.network = unique_name()
        self.containers = []
        docker("network", "create", "--internal", self.network)

    def print_logs(self):
        for name in self.containers:
            print(name, Container(name).log()[-3000:])

    def close(self):
        if self.containers:
            docker("rm", "--force", "--volumes", *self.containers)
        docker("network", "rm", self.network)

    def start(self, *arguments):
        name = f"{self.network}-{len(self.containers)}"
        self.containers.append(name)
        docker("run", "--detach", "--pull=never", "--no-healthcheck", "--name", name, *arguments)
        return name

    def start_host(self, names, *arguments):
        """With an address of its own. No query for another name leaves the container."""
        return self.start(f"--network={self.network}", "--dns=127.0.0.1", "--dns-search=.",
                          *(f"--network-alias={each}" for each in names), *arguments)


class Pod(Container):
    def __init__(self, node, template):
        self.release, self.spec = node.release, template["spec"]
        [self.container] = self.spec["containers"]
        aliases = [f"--add-host={name}:{each['ip']}"
                   for each in self.spec.get("hostAliases", []) for name in each["hostnames"]]
        self.sandbox = node.start_host(self.service_names(template["metadata"]["labels"]), *aliases,
                                       "--entrypoint=sleep", image("fairfill"), "600")
        self.address = docker("inspect", "--format={{range .NetworkSettings.Networks}}"
                              "{{.IPAddress}}{{end}}", self.sandbox).strip()
        self.sync_volumes()

        fields = {"status.podIP": self.address}
        environment = {
            each["name"]: each.get("value") or fields[each["valueFrom"]["fieldRef"]["fieldPath"]]
            for each in self.container["env"]}
        entrypoint, *words = self.container.get("command", [None])
        words = [re.sub(r"\$\((\w+)\)", lambda match: environment[match[1]], word)
                 for word in words + self.container.get("args", [])]
        super().__init__(node.start(
            f"--network=container:{self.sandbox}",
            f"--memory={self.container['resources']['limits']['memory']}B",
            *security_options(self.spec["securityContext"], self.container["securityContext"]),
            *(f"--env={name}={value}" for name, value in environment.items()),
            *map(self.mount_option, self.container["volumeMounts"]),
            *([f"--entrypoint={entrypoint}"] if entrypoint else []), image("fairfill"), *words))

    def port(self, name):
        return {each["name"]: each["containerPort"] for each in self.container["ports"]}[name]

    def service_names(self, labels):
        """A Service becomes a DNS name for its pods, which works if it keeps their ports."""
        for service in self.release.request("GET", "v1", "Service")["items"]:
            if service["spec"]["selector"].items() <= labels.items():
                for each in service["spec"]["ports"]:
                    assert self.port(each["targetPort"]) == each["port"]
                yield f"{service['metadata']['name']}.{self.release.namespace}.svc"

    def folder(self, volume):
        if claim := volume.get("persistentVolumeClaim"):
            assert self.release.request("GET", "v1", "PersistentVolumeClaim", claim["claimName"])
            return self.release.folder / "claims" / claim["claimName"]
        return self.release.folder / self.sandbox / volume["name"]

    def sync_volumes(self):
        for volume in self.spec["volumes"]:
            folder = self.folder(volume)
            if source := volume.get("secret"):
                files = self.release.secret(source["secretName"])
                shown = {each["path"]: files[each["key"]] for each in source.get("items", [])}
                project(folder, shown or files, source["defaultMode"])
            elif source := volume.get("configMap"):
                files = self.release.request("GET", "v1", "ConfigMap", source["name"])["data"]
                project(folder, {name: text.encode() for name, text in files.items()}, 0o644)
            else:
                folder.mkdir(parents=True, exist_ok=True)
                folder.chmod(0o777 if "emptyDir" in volume else 0o2775)

    def mount_option(self, mount):
        assert mount.keys() <= {"name", "mountPath", "readOnly"}
        [volume] = [each for each in self.spec["volumes"] if each["name"] == mount["name"]]
        mode = "ro" if mount.get("readOnly") else "rw"
        return f"--volume={self.folder(volume)}:{mount['mountPath']}:{mode}"

    def probe(self, name):
        """Like a kubelet, it has no token or certificate and verifies nothing."""
        target = self.container[name]["httpGet"]
        where = self.address, self.port(target["port"])
        connection = (http.client.HTTPConnection(*where, timeout=10) if target["scheme"] == "HTTP"
                      else http.client.HTTPSConnection(*where, timeout=10,
                                                       context=ssl._create_unverified_context()))
        try:
            connection.request("GET", target["path"])
            return connection.getresponse().status == 200
        except OSError:
            return False
        finally:
            connection.close()

    def wait_until_ready(self):
        for name in "startupProbe", "livenessProbe", "readinessProbe":
            wait_for(lambda: self.probe(name), name)
        return self

    def wait(self):
        """Returns the exit status and the output."""
        return int(docker("wait", self.name)), self.log()

    def delete(self):
        self.stop()
        docker("kill", self.sandbox)
