#include "server/rpc/message_bytes.h"

#include <grpcpp/impl/codegen/proto_utils.h>
#include <zlib.h>

#include <array>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"

namespace fairfill::server {
namespace {

absl::Status RequestTooLarge(std::size_t most_bytes) {
  return Error(absl::StatusCode::kResourceExhausted, {"LIMIT_EXCEEDED", "request"},
               absl::StrCat("more than ", most_bytes, " bytes when not compressed"));
}

// Returns the size of the result, and appends the result to `output` unless that is null.
absl::StatusOr<std::size_t> Inflate(const grpc::Slice& input, std::size_t most_bytes,
                                    std::string* output) {
  constexpr int kGzipOrDeflate = MAX_WBITS + 32;
  z_stream stream = {};
  FAIRFILL_CHECK(inflateInit2(&stream, kGzipOrDeflate) == Z_OK);
  const absl::Cleanup end = [&] { inflateEnd(&stream); };
  stream.next_in = const_cast<Bytef*>(input.begin());
  stream.avail_in = input.size();
  std::array<char, 32 << 10> chunk;
  int result = Z_OK;
  while (result == Z_OK) {
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = chunk.size();
    result = inflate(&stream, Z_NO_FLUSH);
    if (stream.total_out > most_bytes) return RequestTooLarge(most_bytes);
    if (output != nullptr) output->append(chunk.data(), chunk.size() - stream.avail_out);
  }
  if (result != Z_STREAM_END || stream.avail_in != 0)
    return InvalidField("request", "", "is marked as compressed, but cannot be decompressed");
  return stream.total_out;
}

}  // namespace

bool IsCompressed(const grpc::ByteBuffer& message) {
  // The class has no accessor for this, but gRPC's headers assert that it is only this pointer.
  static_assert(std::is_standard_layout_v<grpc::ByteBuffer>);
  const grpc_byte_buffer* buffer = *reinterpret_cast<grpc_byte_buffer* const*>(&message);
  return buffer != nullptr && buffer->data.raw.compression != GRPC_COMPRESS_NONE;
}

absl::StatusOr<std::string> BytesOf(const grpc::ByteBuffer& message, std::size_t most_bytes) {
  if (message.Length() > most_bytes) return RequestTooLarge(most_bytes);
  grpc::Slice slice;
  if (!message.TrySingleSlice(&slice).ok() && !message.DumpToSingleSlice(&slice).ok())
    return std::string();
  if (!IsCompressed(message) || slice.size() == 0)
    return std::string(reinterpret_cast<const char*>(slice.begin()), slice.size());
  // Measured first, so that one that is too large takes no memory at all.
  FAIRFILL_ASSIGN_OR_RETURN(const std::size_t size, Inflate(slice, most_bytes, nullptr));
  std::string bytes;
  bytes.reserve(size);
  FAIRFILL_RETURN_IF_ERROR(Inflate(slice, most_bytes, &bytes).status());
  return bytes;
}

absl::Status TakeSmallRequest(grpc::ByteBuffer& message, google::protobuf::MessageLite& request) {
  constexpr std::size_t kMostBytes = 16 << 10;
  const absl::StatusOr<std::string> bytes = BytesOf(message, kMostBytes);
  message.Clear();
  FAIRFILL_RETURN_IF_ERROR(bytes.status());
  return request.ParseFromString(*bytes) ? absl::OkStatus()
                                         : InvalidField("request", "", "is not valid protobuf");
}

grpc::ByteBuffer BufferOf(const google::protobuf::MessageLite& message) {
  grpc::ByteBuffer buffer;
  bool owned = false;
  using Traits = grpc::SerializationTraits<google::protobuf::MessageLite>;
  FAIRFILL_CHECK(Traits::Serialize(message, &buffer, &owned).ok());
  return buffer;
}

}  // namespace fairfill::server
