#include "agent/sampling/link_queues.h"

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/socket.h>

#include "common/memory.h"

#define REPLY_BYTES 32768 /* the most that the kernel puts in one part of a dump */

static void sample_queue(const struct nlmsghdr *message, struct wire_batch *out) {
    const struct tcmsg *queue = NLMSG_DATA(message);
    if (message->nlmsg_len < NLMSG_LENGTH(sizeof *queue) || queue->tcm_parent != TC_H_ROOT)
        return;
    struct tc_stats stats = {0};
    int left = (int)TCA_PAYLOAD(message);
    for (const struct rtattr *part = TCA_RTA(queue); RTA_OK(part, left);
         part = RTA_NEXT(part, left)) {
        size_t length = RTA_PAYLOAD(part);
        /* netem holds every packet to imitate distance, however idle the link is. */
        if (part->rta_type == TCA_KIND && strncmp(RTA_DATA(part), "netem", length) == 0)
            return;
        if (part->rta_type == TCA_STATS)
            memcpy(&stats, RTA_DATA(part), length < sizeof stats ? length : sizeof stats);
    }
    char name[IF_NAMESIZE];
    if (stats.bytes && if_indextoname((unsigned)queue->tcm_ifindex, name))
        wire_level(out, "link", name, "queued", stats.qlen || stats.backlog, NULL);
}

void link_queues_sample(struct wire_batch *out) {
    struct {
        struct nlmsghdr header;
        struct tcmsg body;
    } request = {.header = {.nlmsg_len = sizeof request,
                            .nlmsg_type = RTM_GETQDISC,
                            .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP}};
    AUTO_CLOSE int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0 || send(fd, &request, sizeof request, 0) < 0)
        return;
    _Alignas(struct nlmsghdr) char reply[REPLY_BYTES];
    for (ssize_t left; (left = recv(fd, reply, sizeof reply, 0)) > 0;) {
        for (const struct nlmsghdr *message = (const void *)reply; NLMSG_OK(message, left);
             message = NLMSG_NEXT(message, left)) {
            if (message->nlmsg_type != RTM_NEWQDISC)
                return;
            sample_queue(message, out);
        }
    }
}
