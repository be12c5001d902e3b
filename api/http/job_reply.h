// The job convention: a call waits up to `?wait=SECONDS` for its job and answers as usual, or else
// with 202 and the job's id. No thread is held meanwhile.
#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "api/http/request.h"
#include "api/http/response.h"
#include "core/base/jobs.h"
#include "core/base/result.h"

namespace themis {

using StartJob = std::function<Result<std::shared_ptr<Job>>()>;
// Makes the reply for a job that succeeded. It may run on the job's thread after the request is
// gone, so it must hold no views of it.
using JobReply = std::function<Result<Response>(const JobInfo&)>;

// The `wait` parameter.
Result<std::chrono::milliseconds> JobWait(const Request& request);

// For an AsyncHandler whose route allows `wait`. Checks that parameter, then calls `start` before
// it returns. Without `reply`, the answer is 200 with the job's result. A failed job answers with
// its error.
Status ReplyWithJob(const Request& request, const Responder& responder, const StartJob& start,
                    JobReply reply = {});

}  // namespace themis
