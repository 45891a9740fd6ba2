#pragma once

#include "absl/status/statusor.h"
#include "fairfill/model.h"
#include "fairfill/v1/cluster.pb.h"

// The core's model to and from the API's messages. FromProto reads quantities, durations and
// enums, and names the field that it cannot read; the other checks are Validate's.
namespace fairfill {

using ProtoQuantities = google::protobuf::Map<std::string, std::string>;
using ProtoDevices = google::protobuf::Map<std::string, v1::DeviceIndexes>;

void ToProto(const Resources& resources, ProtoQuantities* out);
void ToProto(absl::Time time, google::protobuf::Timestamp* out);
void ToProto(absl::Duration duration, google::protobuf::Duration* out);
void ToProto(const Devices& devices, ProtoDevices* out);
void ToProto(const Queue& queue, v1::Queue* out);
void ToProto(const Server& server, v1::Server* out);
void ToProto(const Framework& framework, v1::Framework* out);
void ToProto(const Window& window, v1::Window* out);
void ToProto(const Eviction& eviction, v1::Eviction* out);
void ToProto(const Task& task, v1::Task* out);
void ToProto(const Reservation& reservation, v1::Reservation* out);

absl::Time FromProto(const google::protobuf::Timestamp& time);
absl::Duration FromProto(const google::protobuf::Duration& duration);
Devices FromProto(const ProtoDevices& devices);
absl::StatusOr<Queue> FromProto(const v1::Queue& queue);
absl::StatusOr<Server> FromProto(const v1::Server& server);
absl::StatusOr<Framework> FromProto(const v1::Framework& framework);
absl::StatusOr<Window> FromProto(const v1::Window& window);

// The core's enums list the same values as the API's, without the leading UNSPECIFIED.
template <typename ProtoEnum, typename Enum>
constexpr ProtoEnum EnumToProto(Enum value) {
  return static_cast<ProtoEnum>(static_cast<int>(value) + 1);
}

// This enum is the exception, since its kNone stands for UNSPECIFIED.
constexpr v1::EvictionGround GroundToProto(EvictionGround ground) {
  return static_cast<v1::EvictionGround>(ground);
}

// `value` must be known and specified.
template <typename Enum, typename ProtoEnum>
constexpr Enum EnumFromProto(ProtoEnum value) {
  return static_cast<Enum>(static_cast<int>(value) - 1);
}

}  // namespace fairfill
