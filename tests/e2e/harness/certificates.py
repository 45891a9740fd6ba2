"""Short-lived certificates for loopback, and clients that use them."""

import dataclasses
import pathlib
import ssl
import subprocess

import grpc


@dataclasses.dataclass
class Identity:
    cert: pathlib.Path
    key: pathlib.Path


def issue(folder, name, authority=None):
    """Without an authority, makes one."""
    made = Identity(folder / f"{name}.crt", folder / f"{name}.key")
    signing = ["-CA", authority.cert, "-CAkey", authority.key,
               "-addext", "subjectAltName=IP:127.0.0.1",
               "-addext", "basicConstraints=critical,CA:FALSE"] if authority else []
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-days", "2", "-subj", f"/CN={name}",
                    "-out", made.cert, "-keyout", made.key, *signing],
                   check=True, capture_output=True)
    return made


def grpc_credentials(authority, identity=None):
    own = [identity.key.read_bytes(), identity.cert.read_bytes()] if identity else []
    return grpc.ssl_channel_credentials(authority.cert.read_bytes(), *own)


def https_context(authority, identity=None):
    context = ssl.create_default_context(cafile=authority.cert)
    if identity:
        context.load_cert_chain(identity.cert, identity.key)
    return context


def replace_file(path, contents):
    """In one step, so that the service never reads a part of it."""
    draft = path.with_name(path.name + ".new")
    draft.write_bytes(contents)
    draft.replace(path)
