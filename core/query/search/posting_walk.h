#pragma once

#include "core/base/result.h"
#include "core/query/budget.h"
#include "core/query/search/best_documents.h"
#include "core/query/search/posting_list.h"
#include "core/query/search/text_scorer.h"

namespace themis {

// Offers `best` every document that could be among the best, and reads few others.
//
// All lists are walked together from short documents to long ones, so the most that each can add to
// a score only falls. Lists that cannot lift a document over the bar even together stop proposing
// documents and are only asked about those of the others (MaxScore). It ends when none proposes.
Status WalkPostings(const TextScorer& scorer, std::vector<PostingLists>& lists, BestDocuments& best,
                    const QueryBudget& budget);

}  // namespace themis
