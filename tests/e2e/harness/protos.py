"""The API's messages, compiled from proto/ on import: `v1.ApplyRequest`, `v1.VERDICT_FITS_NOW`."""

import subprocess
import types

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from harness.programs import ROOT

_FILES = ["fairfill/v1/scheduler.proto", "fairfill/wire/v1/status.proto",
          "grpc/health/v1/health.proto", "grpc/reflection/v1/reflection.proto",
          "grpc/reflection/v1alpha/reflection.proto"]


def _compile():
    compiled = subprocess.run(
        ["protoc", f"-I{ROOT / 'proto'}", "-I/usr/share/grpc-proto", "--include_imports",
         "--descriptor_set_out=/dev/stdout", *_FILES], stdout=subprocess.PIPE, check=True)
    return descriptor_pb2.FileDescriptorSet.FromString(compiled.stdout).file


_files = _compile()
_pool = descriptor_pool.DescriptorPool()
for _file in _files:
    _pool.Add(_file)
message_class = message_factory.MessageFactory(_pool).GetPrototype


def _package(package):
    names = {}
    for file in (_pool.FindFileByName(each.name) for each in _files if each.package == package):
        names |= {name: message_class(kind) for name, kind in file.message_types_by_name.items()}
        for enum in file.enum_types_by_name.values():
            names |= {value.name: value.number for value in enum.values}
    return types.SimpleNamespace(**names)


v1 = _package("fairfill.v1")
wire = _package("fairfill.wire.v1")
reflection = _package("grpc.reflection.v1alpha")

SCHEDULER = _pool.FindServiceByName("fairfill.v1.Scheduler")
HEALTH = _pool.FindServiceByName("grpc.health.v1.Health")
REFLECTION = _pool.FindServiceByName("grpc.reflection.v1alpha.ServerReflection")
REFLECTION_V1 = _pool.FindServiceByName("grpc.reflection.v1.ServerReflection")


def streaming_of(method):
    """Whether the client streams, and whether the server does."""
    service = method.containing_service
    file = next(each for each in _files if each.name == service.file.name)
    described = file.service[service.index].method[method.index]
    return described.client_streaming, described.server_streaming
