#pragma once

#include "server/etcd/etcd_store.h"
#include "server/pipeline/pipeline.h"

namespace fairfill::server {

// What a replica has only while it leads. Its end finishes the queued writes, and then gives up
// the term.
class Leadership {
 public:
  // `replica` has every entry from before the term.
  Leadership(std::unique_ptr<Term> term, EtcdLog& log, bool compact, Replica& replica,
             std::size_t log_bytes, Observer& observer, const PipelineOptions& options)
      : term_(std::move(term)),
        store_(log, *term_, compact, observer),
        pipeline_(store_, replica, log_bytes, observer, options) {}

  ~Leadership() { store_.AbandonSnapshots(); }

  const Term& term() const { return *term_; }
  Pipeline& pipeline() { return pipeline_; }

 private:
  std::unique_ptr<Term> term_;
  EtcdStore store_;
  Pipeline pipeline_;
};

}  // namespace fairfill::server
