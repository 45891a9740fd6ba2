// Every field that an earlier release does not know either needs a newer format, or is listed here
// as one that it can do without. A field that is added to the records fails this until it has been
// placed.

#include <gmock/gmock.h>

#include <map>
#include <set>

#include "fairfill/model.h"
#include "server/records/format.h"

namespace fairfill::server::test {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using FieldPath = std::vector<const FieldDescriptor*>;

bool IsKnownTo(Format format, const FieldDescriptor& field) {
  static const std::map<Format, std::map<std::string, int>> last_numbers = {{1,
                                                                             {{"Server", 5},
                                                                              {"Framework", 13},
                                                                              {"Task", 7},
                                                                              {"Reservation", 4},
                                                                              {"Change", 10},
                                                                              {"Receipt", 5},
                                                                              {"Record", 6},
                                                                              {"Snapshot", 12}}},
                                                                            {2,
                                                                             {{"Server", 6},
                                                                              {"Queue", 5},
                                                                              {"Devices", 1},
                                                                              {"Framework", 18},
                                                                              {"Task", 10},
                                                                              {"Reservation", 5},
                                                                              {"Change", 14},
                                                                              {"Receipt", 5},
                                                                              {"Record", 6},
                                                                              {"Entry", 2},
                                                                              {"RunHistory", 3},
                                                                              {"FrameworkPast", 3},
                                                                              {"QueuePast", 3},
                                                                              {"DemandMix", 4},
                                                                              {"Snapshot", 16},
                                                                              {"Run", 3},
                                                                              {"Usage", 2},
                                                                              {"Kind", 2}}}};
  return field.number() <= last_numbers.at(format).at(field.containing_type()->name());
}

// Each way to reach a new field through old ones.
void FindNewFields(Format format, const google::protobuf::Descriptor& type, FieldPath path,
                   std::vector<FieldPath>& found) {
  path.emplace_back();
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor* field = path.back() = type.field(i);
    if (!IsKnownTo(format, *field)) {
      found.push_back(path);
    } else if (field->message_type() != nullptr && !field->is_map()) {
      FindNewFields(format, *field->message_type(), path, found);
    }
  }
}

Message& Enter(Message& message, const FieldDescriptor* field) {
  return field->is_repeated() ? *message.GetReflection()->AddMessage(&message, field)
                              : *message.GetReflection()->MutableMessage(&message, field);
}

void SetToSomething(Message& message, const FieldDescriptor* field) {
  const google::protobuf::Reflection& fields = *message.GetReflection();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_MESSAGE:
      if (auto* devices = dynamic_cast<store::v1::Devices*>(&Enter(message, field)))
        (*devices->mutable_units())["gpu"] = 1;
      return;
    case FieldDescriptor::CPPTYPE_STRING:
      return field->is_repeated() ? fields.AddString(&message, field, "x")
                                  : fields.SetString(&message, field, "x");
    case FieldDescriptor::CPPTYPE_BOOL:
      return fields.SetBool(&message, field, true);
    case FieldDescriptor::CPPTYPE_INT32:
      return fields.SetInt32(&message, field, -1);
    case FieldDescriptor::CPPTYPE_INT64:
      return fields.SetInt64(&message, field, 1);
    case FieldDescriptor::CPPTYPE_UINT32:
      return fields.SetUInt32(&message, field, 1);
    default:
      FAIL() << "this test cannot set " << field->full_name();
  }
}

template <typename Root>
std::set<std::string> NewFieldsThatLeave(Format format) {
  std::vector<FieldPath> paths;
  FindNewFields(format, *Root::descriptor(), {}, paths);
  std::set<std::string> names;
  for (const FieldPath& path : paths) {
    Root root;
    Message* message = &root;
    for (std::size_t i = 0; i + 1 < path.size(); ++i) message = &Enter(*message, path[i]);
    SetToSomething(*message, path.back());
    if (FormatNeededBy(root) <= format)
      names.insert(message->GetDescriptor()->name() + "." + path.back()->name());
  }
  return names;
}

TEST(FormatNeeded, OnlyFieldsThatAnOlderReaderCanDoWithoutLeaveFormat1) {
  EXPECT_THAT(NewFieldsThatLeave<store::v1::Record>(1),
              testing::ElementsAre("Reservation.charges_idle_room", "Task.adopted",
                                   "Task.completed", "Task.ground"));
  EXPECT_THAT(NewFieldsThatLeave<store::v1::Snapshot>(1),
              testing::ElementsAre("Reservation.charges_idle_room", "Snapshot.demand_mix",
                                   "Snapshot.framework_pasts", "Snapshot.queue_pasts",
                                   "Task.adopted", "Task.completed", "Task.ground"));
}

TEST(FormatNeeded, OnlyFieldsThatAnOlderReaderCanDoWithoutLeaveFormat2) {
  EXPECT_THAT(NewFieldsThatLeave<store::v1::Record>(2),
              testing::ElementsAre("Reservation.charges_idle_room", "Task.ground"));
  EXPECT_THAT(NewFieldsThatLeave<store::v1::Snapshot>(2),
              testing::ElementsAre("FrameworkPast.job_start", "Reservation.charges_idle_room",
                                   "Task.ground"));
}

TEST(FormatNeeded, ValuesThatAnOlderReaderTakesForDamageNeedFormat2) {
  store::v1::Record labelled;
  auto& labels = *labelled.add_changes()->mutable_server_put()->mutable_labels();
  for (int i = 0; i < 256; ++i) labels[std::to_string(i)] = "";
  EXPECT_EQ(FormatNeededBy(labelled), 1);
  labels["one more"] = "";
  EXPECT_EQ(FormatNeededBy(labelled), 2);

  store::v1::Record ended;
  store::v1::Task& task = *ended.add_changes()->mutable_task_ended();
  task.set_reason(static_cast<int>(EndReason::kConstraint));
  EXPECT_EQ(FormatNeededBy(ended), 1);
  task.set_reason(static_cast<int>(EndReason::kConsolidation));
  EXPECT_EQ(FormatNeededBy(ended), 2);
}

TEST(FormatNeeded, ARestoreNeedsWhatItsSnapshotDoes) {
  store::v1::Snapshot snapshot;
  snapshot.add_servers()->set_name("s");
  store::v1::Record restore;
  restore.set_replacement(snapshot.SerializeAsString());
  EXPECT_EQ(FormatNeededBy(restore), 1);
  snapshot.add_queues()->set_name("q");
  restore.set_replacement(snapshot.SerializeAsString());
  EXPECT_EQ(FormatNeededBy(restore), 2);
}

}  // namespace
}  // namespace fairfill::server::test
