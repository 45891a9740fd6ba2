"""A release of the chart, driven by the real Helm against the stand-in in api_server/."""

import base64
import json
import os
import pathlib
import subprocess
import urllib.error
import urllib.request

import yaml

ROOT = pathlib.Path(__file__).resolve().parents[2]
CHART = ROOT / "helm/fairfill"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Refused(Exception):
    """By Helm or by the API server."""


def parse(manifests):
    return [each for each in yaml.load_all(manifests, yaml.CSafeLoader) if each]


def only(objects, kind):
    [found] = [each for each in objects if each["kind"] == kind]
    return found


class Release:
    def __init__(self, server, folder, namespace, name="fairfill"):
        self.server, self.folder, self.namespace, self.name = server, folder, namespace, name
        (folder / "kubeconfig").touch(0o600)
        (folder / "kubeconfig").write_text(json.dumps({
            "clusters": [{"name": "test", "cluster": {"server": server}}],
            "contexts": [{"name": "test", "context": {"cluster": "test"}}],
            "current-context": "test"}))

    def helm(self, *arguments, values=None):
        # None of the user's own settings, so that Helm can reach no real cluster.
        environment = {"HOME": self.folder, "KUBECONFIG": self.folder / "kubeconfig"}
        command = [os.environ["FAIRFILL_TEST_HELM"], *arguments, "--namespace", self.namespace]
        if values is not None:
            (self.folder / "values.json").write_text(json.dumps(values))
            command += ["--values", self.folder / "values.json"]
        result = subprocess.run(command, env=environment, capture_output=True, text=True,
                                timeout=120)
        if result.returncode != 0:
            raise Refused(result.stdout + result.stderr)
        return result.stdout

    def render(self, values, *options, chart=CHART):
        return self.helm("template", self.name, chart, *options, values=values)

    def install(self, values):
        """Installs or upgrades, and returns Helm's record of the release."""
        return json.loads(self.helm("upgrade", self.name, CHART, "--install", "--output=json",
                                    "--reset-values", "--disable-openapi-validation",
                                    values=values))

    def request(self, method, api_version, kind, name="", body=None):
        root = "api" if api_version == "v1" else "apis"
        plural = kind.lower().replace("policy", "policie") + "s"
        url = f"{self.server}/{root}/{api_version}/namespaces/{self.namespace}/{plural}/{name}"
        try:
            with DIRECT.open(urllib.request.Request(url.rstrip("/"), body, method=method)) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as error:
            raise Refused(json.load(error)["message"]) from None

    def apply(self, manifests):
        """Sends each document as it was written, so that a repeated key is noticed too."""
        for document in manifests.split("\n---\n"):
            for each in parse(document):
                self.request("POST", each["apiVersion"], each["kind"], body=document.encode())

    def deployment(self):
        return only(self.request("GET", "apps/v1", "Deployment")["items"], "Deployment")

    def secret(self, name):
        data = self.request("GET", "v1", "Secret", name)["data"]
        return {key: base64.b64decode(value) for key, value in data.items()}

    def put_secret(self, name, files):
        data = {key: base64.b64encode(value).decode() for key, value in files.items()}
        self.apply(json.dumps(
            {"apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}, "data": data}))
