#include "offload/drive/credits.h"

#include "common/clock.h"

#define TURN_BYTES (64 << 10)

void credits_join(struct credits *credits, struct share *share) {
    pthread_mutex_lock(&credits->lock);
    *share = (struct share){.next = credits->current ? credits->current->next : share,
                            .turn = PTHREAD_COND_INITIALIZER};
    if (credits->current)
        credits->current->next = share;
    else
        credits->current = share;
    pthread_mutex_unlock(&credits->lock);
}

void credits_leave(struct credits *credits, struct share *share) {
    pthread_mutex_lock(&credits->lock);
    struct share *before = share;
    while (before->next != share)
        before = before->next;
    before->next = share->next;
    if (credits->current == share)
        credits->current = before == share ? NULL : before;
    pthread_mutex_unlock(&credits->lock);
}

/* A task that is not waiting pays off its debt, but saves nothing up. */
struct share *credits_choose(struct credits *credits) {
    while (!credits->current->waiting || credits->current->credit_bytes <= 0) {
        struct share *share = credits->current = credits->current->next;
        if (share->credit_bytes <= 0)
            share->credit_bytes += TURN_BYTES;
        if (!share->waiting && share->credit_bytes > 0)
            share->credit_bytes = 0;
    }
    credits->current->credit_bytes -= (int64_t)credits->current->request_bytes;
    return credits->current;
}

static void dispatch(struct credits *credits) {
    for (; credits->waiting && credits->in_flight < CREDITS_DEPTH; credits->in_flight++) {
        struct share *share = credits_choose(credits);
        credits->waiting--;
        share->waiting--;
        share->granted++;
        pthread_cond_signal(&share->turn);
    }
}

void credits_acquire(struct credits *credits, struct share *share, size_t bytes) {
    pthread_mutex_lock(&credits->lock);
    if (share->open++ == 0)
        share->busy_ns -= clock_now_ns();
    share->request_bytes = bytes;
    share->moved_bytes += bytes;
    share->waiting++;
    credits->waiting++;
    dispatch(credits);
    while (!share->granted)
        pthread_cond_wait(&share->turn, &credits->lock);
    share->granted--;
    pthread_mutex_unlock(&credits->lock);
}

void credits_release(struct credits *credits, struct share *share) {
    pthread_mutex_lock(&credits->lock);
    if (--share->open == 0)
        share->busy_ns += clock_now_ns();
    credits->in_flight--;
    dispatch(credits);
    pthread_mutex_unlock(&credits->lock);
}
