#include "server/api/reply_parts.h"

#include "base/errors.h"

namespace fairfill::server {
namespace {

constexpr std::size_t kFramingBytes = 6;  // Of one field: its tag and its length.

// The items of one list that no part has yet.
template <typename Item>
class Unsent {
 public:
  using List = google::protobuf::RepeatedPtrField<Item>;

  void TakeAll(List* list) { items_.Swap(list); }
  int size() const { return items_.size() - next_; }

  // Leaves no room unless all have fitted, so that a later list cannot overtake this one.
  void MoveTo(List* out, std::size_t& room) {
    for (; size() > 0; ++next_) {
      const std::size_t bytes = items_.Get(next_).ByteSizeLong() + kFramingBytes;
      if (bytes > room) {
        room = 0;
        return;
      }
      room -= bytes;
      out->Add()->Swap(items_.Mutable(next_));
    }
  }

 private:
  List items_;
  int next_ = 0;
};

class UnsentLists {
 public:
  template <typename Response>
  explicit UnsentLists(Response& whole) {
    ForEachList(whole, [](auto& unsent, auto* list) { unsent.TakeAll(list); });
  }

  int size() const { return evictions_.size() + placements_.size() + reservations_.size(); }

  // Adds as much as fits to `part`, and encodes it.
  template <typename Response>
  std::string NextPart(Response& part, bool more_after_last) {
    const int size_before = size();
    std::size_t room = kLargestReplyBytes - kFramingBytes - part.ByteSizeLong();
    ForEachList(part, [&](auto& unsent, auto* list) { unsent.MoveTo(list, room); });
    FAIRFILL_CHECK(size() < size_before);
    part.set_more(size() > 0 || more_after_last);
    return part.SerializeAsString();
  }

 private:
  template <typename Response, typename Visit>
  void ForEachList(Response& response, const Visit& visit) {
    if constexpr (requires { response.evictions(); })
      visit(evictions_, response.mutable_evictions());
    visit(placements_, response.mutable_placements());
    if constexpr (requires { response.reservations(); })
      visit(reservations_, response.mutable_reservations());
  }

  Unsent<v1::Placement> evictions_;
  Unsent<v1::Placement> placements_;
  Unsent<v1::Reservation> reservations_;
};

template <typename Further, typename Response>
EncodedReply Split(const Plan& plan, Response& whole) {
  if (whole.ByteSizeLong() <= kLargestReplyBytes) return whole.SerializeAsString();
  // A call that takes a part plans nothing, so the last part asks for one more, which does. That is
  // not so for a caller who has asked for no fill.
  const bool more_after_last =
      std::is_same_v<Further, Response> || plan.more || !plan.policy.empty();
  UnsentLists unsent(whole);
  EncodedReply reply = unsent.NextPart(whole, more_after_last);
  while (unsent.size() > 0) {
    Further part;
    part.set_revision(whole.revision());
    if constexpr (requires { part.policy(); }) part.set_policy(plan.policy);
    reply.further.push_back(unsent.NextPart(part, more_after_last));
  }
  return reply;
}

}  // namespace

EncodedReply EncodeInParts(const Plan& plan, v1::ApplyResponse& whole) {
  return Split<v1::AllocateResponse>(plan, whole);
}

EncodedReply EncodeInParts(const Plan& plan, v1::ReleaseResponse& whole) {
  return Split<v1::AllocateResponse>(plan, whole);
}

EncodedReply EncodeInParts(const Plan& plan, v1::AllocateResponse& whole) {
  return Split<v1::AllocateResponse>(plan, whole);
}

EncodedReply EncodeInParts(const Plan& plan, v1::ReallocateResponse& whole) {
  return Split<v1::ReallocateResponse>(plan, whole);
}

EncodedReply EncodeInParts(const Plan& plan, v1::DrainResponse& whole) {
  return Split<v1::DrainResponse>(plan, whole);
}

}  // namespace fairfill::server
