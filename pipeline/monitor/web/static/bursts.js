// Infers where a half-duplex link's bursts end, from the sender's pauses.

const ROUNDING_S = 1e-8;

/** The transmissions that an ACK follows. Only an idle sender is known to have ended its last burst. */
export function answeredBursts(sent, { duty_cycle }, isIdle) {
  let hasArrived = false;
  return sent.filter(({ start_s, end_s, outcome }, at) => {
    hasArrived ||= outcome !== "lost";
    const ready_s = start_s + (end_s - start_s + ROUNDING_S) / duty_cycle;
    const isLast = at + 1 < sent.length ? sent[at + 1].start_s > ready_s : isIdle;
    const isAnswered = isLast && hasArrived;
    if (isLast) hasArrived = false;
    return isAnswered;
  });
}
