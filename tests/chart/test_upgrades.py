"""What survives `helm upgrade` and `helm uninstall`."""

import subprocess

import pytest

from release import Refused

SECRETS = ["fairfill-tokens", "fairfill-ca", "fairfill-tls", "fairfill-client-tls"]
MUTUAL = {"tls": {"clientAuth": {"enabled": True}}}


def secrets_of(release):
    return {name: release.secret(name) for name in SECRETS}


def on_etcd(*endpoints, **settings):
    return {"etcd": {"endpoints": endpoints, **settings}}


def is_valid(release, certificate, authority, *checks):
    (release.folder / "ca.crt").write_bytes(authority)
    command = ["openssl", "verify", "-x509_strict", "-CAfile", release.folder / "ca.crt", *checks]
    return subprocess.run(command, input=certificate, capture_output=True).returncode == 0


def test_secrets_and_the_volume_outlive_an_upgrade_and_a_reinstall(release):
    release.install(MUTUAL)
    first, pod = secrets_of(release), release.deployment()["spec"]["template"]
    assert release.install(MUTUAL)["version"] == 2
    assert secrets_of(release) == first
    assert release.deployment()["spec"]["template"] == pod, "nothing restarts"

    release.helm("uninstall", release.name)
    assert release.request("GET", "apps/v1", "Deployment")["items"] == []
    assert release.request("GET", "v1", "PersistentVolumeClaim", "fairfill")
    release.install(MUTUAL)
    assert secrets_of(release) == first

    release.namespace += "-other"
    release.install(MUTUAL)
    for name, files in secrets_of(release).items():
        assert not set(files.values()) & set(first[name].values())


def test_a_new_host_or_orchestrator_leaves_the_other_callers_alone(release):
    release.install({"auth": {"orchestrators": {"old": ["a"]}}})
    tokens, tls = release.secret("fairfill-tokens"), release.secret("fairfill-tls")
    hosts = ["-verify_hostname", "fair.test", "-verify_ip", "::1"]
    assert not is_valid(release, tls["tls.crt"], tls["ca.crt"], *hosts)

    release.install({"auth": {"orchestrators": {"new": ["b", "c"]}},
                     "tls": {"extraHosts": ["fair.test", "::1"]}})
    assert is_valid(release, release.secret("fairfill-tls")["tls.crt"], tls["ca.crt"], *hosts)
    now = release.secret("fairfill-tokens")
    assert now["tokens.csv"].splitlines() == [
        tokens["admin.token"] + b",admin,admin",
        now["orchestrator-new.token"] + b",orchestrator,new,b,c",
        tokens["viewer.token"] + b",viewer,viewer"]


def test_a_new_authority_signs_every_certificate_anew(release):
    release.install(MUTUAL)
    old = release.secret("fairfill-ca")["tls.crt"]
    release.request("DELETE", "v1", "Secret", "fairfill-ca")
    release.install(MUTUAL)
    new = release.secret("fairfill-ca")["tls.crt"]
    assert new != old
    for files in release.secret("fairfill-tls"), release.secret("fairfill-client-tls"):
        assert files["ca.crt"] == new and is_valid(release, files["tls.crt"], new)


def test_a_changed_cluster_file_is_tried_by_new_pods_at_once(release):
    release.install({"initialCluster": "servers: []"})
    pod = release.deployment()["spec"]["template"]
    release.install({"initialCluster": "serverz: []"})
    assert release.deployment()["spec"]["template"] != pod


def test_the_store_changes_only_once_the_deployment_is_deleted(release):
    release.install({})
    before = release.deployment()
    other_claims = {"persistence": {"existingClaim": "b"}}, {"fullnameOverride": "b"}
    for values in on_etcd("a:1"), *other_claims:
        with pytest.raises(Refused, match="in the volume fairfill, .*delete deployment fairfill"):
            release.install(values)
    with pytest.raises(Refused, match="immutable"):  # As a GitOps tool would.
        release.apply(release.render(on_etcd("a:1")))
    assert release.deployment() == before

    release.request("DELETE", "apps/v1", "Deployment", "fairfill")
    release.install(on_etcd("a:1"))
    assert release.request("GET", "v1", "PersistentVolumeClaim", "fairfill")
    for values in {}, on_etcd("a:1", prefix="/b/"):
        with pytest.raises(Refused, match=f"in etcd under /fairfill.{release.namespace}.fairfill/"):
            release.install(values)


def test_endpoints_may_change_but_not_all_at_once(release):
    release.install(on_etcd("a:1", "b:1"))
    with pytest.raises(Refused, match="keeps none of a:1, b:1"):
        release.install(on_etcd("c:1"))
    release.install(on_etcd("http://b:1/", "http://c:1"))

    release.name = "neighbour"
    release.install(on_etcd("d:1"))
