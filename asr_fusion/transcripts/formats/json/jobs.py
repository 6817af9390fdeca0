"""Telling what a service sends in place of a transcript: an error, or a job that still runs."""

from asr_fusion.transcripts.formats.json.node import Node

_RUNNING = frozenset(
    {"queued", "inqueue", "open", "waiting", "notstarted", "starting"}
    | {"processing", "inprogress", "running", "transcribing"}
)
_FAILED = frozenset({"error", "failed", "rejected", "expired", "cancelled", "canceled", "timedout"})
_STATUS_KEYS = ("status", "transcription_job_status", "recognition_status", "job_status")
_ERROR_KEYS = ("error", "errors", "err_msg", "error_message", "failure_reason", "failure_detail")
_DETAIL_KEYS = ("message", "msg", "reason", "detail", "description")
_CONTENT_KEYS = ("text", "word", "words", "segments", "results")
_MAX_DETAIL = 200


def refuse_unfinished(message: Node, is_known: bool) -> None:
    """Raise if the message has no words because its job failed, or has not ended."""
    if is_known and any(map(message.get, _CONTENT_KEYS)):
        return
    job = message.child("job", "transcription_job")
    job = job if job.data else message
    status = job.get(*_STATUS_KEYS)
    status = status.lower().replace("_", "") if isinstance(status, str) else ""
    if reason := _failure(job, status, is_known):
        raise message.error(
            f"the service reports an error, and no transcript: {reason}. Run the job again"
        )
    is_operation = job.has("name") and job.has("metadata") and not is_known  # Google's.
    if status in _RUNNING or (is_operation and not job.get("done")):
        raise message.error("the job has not finished. Fetch its transcript again when it has")
    if not is_known and (job is not message or job.has("links", "created_on", "job_id")):
        raise message.error(
            "this describes a job, and has no transcript. Download the job's result"
        )


def _failure(job: Node, status: str, is_known: bool) -> str | None:
    is_error_event = any(job.get(key) in ("Error", "error") for key in ("type", "message"))
    is_http_error = not is_known and (job.has("detail") or (job.has("code") and job.has("message")))
    error = job.get(*_ERROR_KEYS) or job.child("properties").get("error")
    if not (error or status in _FAILED or is_error_event or is_http_error):
        return None
    details = [job, job.child("error", "detail"), job.child("properties").child("error")]
    details.append(job.first("errors", "detail"))
    texts = [error, *(node.get(key) for node in reversed(details) for key in _DETAIL_KEYS)]
    reason = next((t for t in texts if isinstance(t, str) and t not in ("", "Error")), status)
    return repr(reason[:_MAX_DETAIL] or "error")
