// A step of the clock must move every time in a snapshot. The first test shows that for a rich
// state, and the second that this state leaves no field out, so that a new time cannot be missed.

#include <gmock/gmock.h>
#include <google/protobuf/util/message_differencer.h>

#include "fairfill/store/v1/records.pb.h"
#include "tests/pipeline/rich_state.h"

namespace fairfill::server::test {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

store::v1::Snapshot Parsed(const std::string& bytes) {
  store::v1::Snapshot snapshot;
  EXPECT_TRUE(snapshot.ParseFromString(bytes));
  return snapshot;
}

Replica::Snapshot RichSnapshot(absl::Duration delay) {
  const ScratchDirectory folder;
  OnDisk disk(folder.path());
  RichState(disk, delay).AddPart("part");
  return disk.replica.TakeSnapshot();
}

// The same commands, given that much later, make the state that a step of the clock must leave.
TEST(ShiftTimes, MovesEveryStoredTime) {
  const Replica::Snapshot snapshot = RichSnapshot({});
  for (const absl::Duration step : {absl::Hours(1), absl::Hours(-48)}) {
    std::string differences;
    {
      google::protobuf::util::MessageDifferencer differencer;
      differencer.ReportDifferencesToString(&differences);
      differencer.Compare(Parsed(ShiftTimes(snapshot.bytes, step, snapshot.revision)),
                          Parsed(RichSnapshot(step).bytes));
    }
    EXPECT_EQ(differences, "");
  }
}

// Notes each field of every message within `message`, and whether any of them sets it.
void NoteFields(const Message& message, std::map<std::string, bool>& is_set) {
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  const google::protobuf::Reflection& fields = *message.GetReflection();
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor* field = type.field(i);
    const int count = field->is_repeated() ? fields.FieldSize(message, field)
                                           : static_cast<int>(fields.HasField(message, field));
    is_set[type.name() + "." + field->name()] |= count > 0;
    if (field->message_type() == nullptr || field->is_map()) continue;
    for (int item = 0; item < count; ++item) {
      NoteFields(field->is_repeated() ? fields.GetRepeatedMessage(message, field, item)
                                      : fields.GetMessage(message, field),
                 is_set);
    }
  }
}

TEST(ShiftTimes, IsTestedOnEveryFieldThatASnapshotUses) {
  std::map<std::string, bool> is_set;
  NoteFields(Parsed(RichSnapshot({}).bytes), is_set);
  std::erase_if(is_set, [](const auto& field) { return field.second; });
  std::vector<std::string> unset;
  unset.reserve(is_set.size());
  for (const auto& [name, set] : is_set) unset.push_back(name);
  // Only the log has these, but for the last: a mix that has just been published has none.
  EXPECT_THAT(unset, testing::IsSubsetOf(
                         {"Change.framework_put", "Change.framework_removed",
                          "Change.lease_renewed", "Change.queue_put", "Change.queue_removed",
                          "Change.server_put", "Change.server_removed", "Change.task_ended",
                          "Change.task_granted", "Change.window_removed", "Task.adopted",
                          "Task.completed", "DemandMix.unpublished_weight"}));
}

}  // namespace
}  // namespace fairfill::server::test
