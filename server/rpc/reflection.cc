#include "server/rpc/reflection.h"

#include <google/protobuf/descriptor.pb.h>

#include <set>

#include "fairfill/v1/scheduler.pb.h"
#include "grpc/health/v1/health.pb.h"
#include "grpc/reflection/v1/reflection.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/call/grpc_status.h"
#include "server/pipeline/refusals.h"
#include "server/rpc/message_bytes.h"

namespace fairfill::server {
namespace {

using google::protobuf::FileDescriptor;
using grpc::reflection::v1::ServerReflectionRequest;
using grpc::reflection::v1::ServerReflectionResponse;

// Each may hold a reply that its client does not read.
constexpr int kMostReflectionStreams = 256;

// The file comes first, and then all that it imports.
void AddWithImports(const FileDescriptor& file, std::set<const FileDescriptor*>& added,
                    ServerReflectionResponse& response) {
  if (!added.insert(&file).second) return;
  google::protobuf::FileDescriptorProto proto;
  file.CopyTo(&proto);
  response.mutable_file_descriptor_response()->add_file_descriptor_proto(proto.SerializeAsString());
  for (int i = 0; i < file.dependency_count(); ++i)
    AddWithImports(*file.dependency(i), added, response);
}

void ListServices(ServerReflectionResponse& response) {
  // Naming a message of each file also keeps the linker from dropping its descriptors.
  for (const google::protobuf::Descriptor* message :
       {v1::ApplyRequest::descriptor(), grpc::health::v1::HealthCheckRequest::descriptor(),
        ServerReflectionRequest::descriptor(),
        grpc::reflection::v1alpha::ServerReflectionRequest::descriptor()}) {
    response.mutable_list_services_response()->add_service()->set_name(
        message->file()->service(0)->full_name());
  }
}

ServerReflectionResponse Reflect(const ServerReflectionRequest& request) {
  const auto& pool = *google::protobuf::DescriptorPool::generated_pool();
  ServerReflectionResponse response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  const FileDescriptor* file = nullptr;
  if (request.has_list_services()) {
    ListServices(response);
  } else if (request.has_file_by_filename()) {
    file = pool.FindFileByName(request.file_by_filename());
  } else if (request.has_file_containing_symbol()) {
    file = pool.FindFileContainingSymbol(request.file_containing_symbol());
  } else if (const std::string& type = request.all_extension_numbers_of_type();
             pool.FindMessageTypeByName(type) != nullptr) {
    // No file that is served declares an extension.
    response.mutable_all_extension_numbers_response()->set_base_type_name(type);
  }
  if (std::set<const FileDescriptor*> added; file != nullptr)
    AddWithImports(*file, added, response);
  if (response.message_response_case() == ServerReflectionResponse::MESSAGE_RESPONSE_NOT_SET) {
    response.mutable_error_response()->set_error_code(grpc::StatusCode::NOT_FOUND);
    response.mutable_error_response()->set_error_message("no such file, symbol or extension");
  }
  return response;
}

// Reads a request, writes its answer, and begins again.
class ReflectionStream : public StreamCall::Reactor {
 public:
  ReflectionStream(StreamCall& call, std::atomic<int>& open_streams)
      : call_(call), open_streams_(open_streams) {
    if (++open_streams > kMostReflectionStreams) {
      call_.Finish(ToGrpc(Overloaded("reflection streams are open")));
    } else {
      call_.Read(message_);
    }
  }

  ~ReflectionStream() override { --open_streams_; }

  void OnReadDone(bool ok) override {
    if (!ok) return call_.Finish(grpc::Status::OK);
    ServerReflectionRequest request;
    if (const absl::Status status = TakeSmallRequest(message_, request); !status.ok())
      return call_.Finish(ToGrpc(status));
    message_ = BufferOf(Reflect(request));
    call_.Write(message_);
  }

  void OnWriteDone(bool ok) override {
    message_.Clear();
    ok ? call_.Read(message_) : call_.Finish(grpc::Status::CANCELLED);
  }

 private:
  StreamCall& call_;
  std::atomic<int>& open_streams_;
  grpc::ByteBuffer message_;
};

}  // namespace

std::unique_ptr<StreamCall::Reactor> Reflection::NewStream(StreamCall& call) {
  return std::make_unique<ReflectionStream>(call, open_streams_);
}

}  // namespace fairfill::server
