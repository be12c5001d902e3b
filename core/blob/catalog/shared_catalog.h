// A catalog that several nodes read and one changes: the leader, for the length of a term. The
// nodes share the targets too.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/blob/catalog/catalog.h"
#include "core/blob/target/doorbell.h"

namespace themis {

// The oldest sequence numbers of the catalog whose fragments may still be read.
struct ReadHorizon {
  uint64_t tables = 0;
  uint64_t logs = 0;
};

// Thread-safe. Commit() and Settle() fail with kUnavailable outside a term. A commit whose outcome
// cannot be learned ends the term, so it can never come back behind a later one.
//
// On the other nodes, state() trails the leader's by a moment. Its store is zero before Seed().
class SharedCatalog : public BlobCatalog {
 public:
  virtual const std::string& name() const = 0;

  // These never wait.
  // Whether this node has won the right to begin a term, or is in one.
  virtual bool elected() const = 0;
  // This node's term, or why it has none. It ends here before another node can begin one.
  virtual Result<uint64_t> term() const = 0;
  // When state() was last known to be the latest, by the steady clock.
  virtual int64_t current_at_ms() const = 0;
  // Rings when the state or the election changes.
  virtual Doorbell& changes() = 0;
  // Lets another node lead.
  virtual void Resign(std::string_view reason) = 0;
  // Tells the leader what this node may still read. It never goes back.
  virtual void SetHorizon(ReadHorizon horizon) = 0;

  // Brings state() up to date.
  virtual Status Refresh() = 0;
  // For the node that is elected. The first stores the first state, and the second begins a term.
  virtual Status Seed(const CatalogState& state) = 0;
  virtual Status BeginTerm() = 0;
  // The oldest that any other node has set. Nothing if there is no other.
  virtual Result<std::optional<ReadHorizon>> HorizonOfOthers() = 0;
};

}  // namespace themis
