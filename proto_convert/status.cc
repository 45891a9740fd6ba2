#include "proto_convert/status.h"

#include "base/errors.h"
#include "fairfill/wire/v1/status.pb.h"

namespace fairfill {
namespace {

constexpr const char* kErrorInfoType = "type.googleapis.com/google.rpc.ErrorInfo";

}  // namespace

std::string EncodeErrorDetails(const absl::Status& status) {
  const ErrorDetail detail = DetailOf(status);
  wire::v1::ErrorInfo info;
  info.set_reason(detail.reason.empty() ? absl::StatusCodeToString(status.code()) : detail.reason);
  info.set_domain("fairfill");
  if (!detail.field.empty()) (*info.mutable_metadata())["field"] = detail.field;
  if (!detail.value.empty()) (*info.mutable_metadata())["value"] = detail.value;

  wire::v1::Status encoded;
  encoded.set_code(status.raw_code());
  encoded.set_message(std::string(status.message()));
  google::protobuf::Any* any = encoded.add_details();
  any->set_type_url(kErrorInfoType);
  any->set_value(info.SerializeAsString());
  return encoded.SerializeAsString();
}

absl::Status DecodeError(int code, const std::string& message, const std::string& details) {
  absl::Status status(static_cast<absl::StatusCode>(code), message);
  wire::v1::Status encoded;
  if (!encoded.ParseFromString(details)) return status;
  for (const google::protobuf::Any& any : encoded.details()) {
    wire::v1::ErrorInfo info;
    if (any.type_url() != kErrorInfoType || !info.ParseFromString(any.value())) continue;
    auto& metadata = *info.mutable_metadata();
    return WithDetail(status, {info.reason(), metadata["field"], metadata["value"]});
  }
  return status;
}

}  // namespace fairfill
