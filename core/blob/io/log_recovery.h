#pragma once

#include "core/blob/state/context.h"

namespace themis {

// What the operator has agreed to do without.
struct RecoveryConsent {
  bool absent_copies = false;  // though a weak write may be on them alone
  bool lost_wal = false;       // everything from the first hole in the WAL on
};

// See BlobFiles::RecoverLogs().
Status RecoverAllLogs(BlobContext& context, RecoveryConsent consent);

}  // namespace themis
