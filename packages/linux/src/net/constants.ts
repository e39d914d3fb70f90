export const Family = { AF_UNSPEC: 0, AF_UNIX: 1, AF_INET: 2, AF_INET6: 10, AF_NETLINK: 16 } as const;

export const SocketType = { SOCK_STREAM: 1, SOCK_DGRAM: 2, SOCK_RAW: 3, SOCK_SEQPACKET: 5 } as const;

/** These double as the levels of options and of control messages. */
export const Protocol = {
  IPPROTO_IP: 0,
  IPPROTO_TCP: 6,
  IPPROTO_UDP: 17,
  IPPROTO_IPV6: 41,
  IPPROTO_UDPLITE: 136,
} as const;
export const SOL_SOCKET = 1;
export const SOL_NETLINK = 270;

/** These are options, and the types of the control messages that they ask for. On s390x old and new are laid out alike. */
export const Timestamp = {
  SO_TIMESTAMP: 29,
  SO_TIMESTAMPNS: 35,
  SO_TIMESTAMP_NEW: 63,
  SO_TIMESTAMPNS_NEW: 64,
} as const;

export const MessageFlag = {
  MSG_OOB: 0x1,
  MSG_PEEK: 0x2,
  MSG_DONTROUTE: 0x4,
  MSG_CTRUNC: 0x8,
  MSG_TRUNC: 0x20,
  MSG_DONTWAIT: 0x40,
  MSG_EOR: 0x80,
  MSG_WAITALL: 0x100,
  MSG_ERRQUEUE: 0x2000,
  MSG_NOSIGNAL: 0x4000,
  MSG_MORE: 0x8000,
  MSG_WAITFORONE: 0x10000,
  MSG_CMSG_CLOEXEC: 0x40000000,
} as const;

export const Shutdown = { SHUT_RD: 0, SHUT_WR: 1, SHUT_RDWR: 2 } as const;

/** The size of `struct sockaddr_storage`. */
export const MAX_ADDRESS_LENGTH = 128;

/** The machine's only network interface. */
export const LOOPBACK = {
  name: 'lo',
  index: 1,
  mtu: 65536,
  hardwareType: 772,
  flags: 0x10049,
  queueLength: 1000,
} as const;
