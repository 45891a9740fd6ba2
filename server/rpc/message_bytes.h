#pragma once

#include <google/protobuf/message_lite.h>
#include <grpcpp/support/byte_buffer.h>

#include <string>

#include "absl/status/statusor.h"

// gRPC 1.51 inflates a compressed message whole before it checks its size, so a small request could
// take gigabytes. The port therefore turns gRPC's decompression off, every method takes its
// requests as bytes, and they are inflated here, within a limit.
namespace fairfill::server {

constexpr int kLargestRequestBytes = 64 << 20;

// Whether it came with gzip or deflate.
bool IsCompressed(const grpc::ByteBuffer& message);

// The message as it was before compression. RESOURCE_EXHAUSTED if that is over `most_bytes`.
absl::StatusOr<std::string> BytesOf(const grpc::ByteBuffer& message, std::size_t most_bytes);

// Decodes and clears a request of health or reflection. Anyone may send those, so the limit is low.
absl::Status TakeSmallRequest(grpc::ByteBuffer& message, google::protobuf::MessageLite& request);

grpc::ByteBuffer BufferOf(const google::protobuf::MessageLite& message);

}  // namespace fairfill::server
