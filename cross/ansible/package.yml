# Tasks of fleet.yml: installs the agent's Debian package.
- name: Copy the package
  ansible.builtin.copy:
    src: "{{ found[0] }}"
    dest: /var/cache/mbwu-agent.deb
    mode: "0644"

# The agent runs collectd and tgtd itself. Their own services are left alone only if they were there.
- name: See which of the dependencies' services are installed
  ansible.builtin.stat:
    path: /usr/lib/systemd/system/{{ item }}.service
  loop: [collectd, tgt]
  register: services

- name: Install the package, and let nothing start
  ansible.builtin.apt:
    deb: /var/cache/mbwu-agent.deb
    install_recommends: false
    policy_rc_d: 101
  notify: Restart the agent

- name: Disable the services that came with it
  when: not (item.stat.exists or ansible_check_mode)
  ansible.builtin.systemd:
    name: "{{ item.item }}"
    enabled: false
  loop: "{{ services.results }}"
  loop_control: {label: "{{ item.item }}"}

- name: Remove the unit of a bundle, which would hide the package's
  ansible.builtin.command:
    argv: [find, /etc/systemd/system, -name, mbwu-agent.service, -lname, "/opt/mbwu*", -print, -delete]
  register: removed
  changed_when: removed.stdout != ''
  notify: Restart the agent
