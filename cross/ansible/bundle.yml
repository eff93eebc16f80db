# Tasks of fleet.yml: unpacks a bundle into a folder named after its contents, and points /opt/mbwu at
# it. A running agent therefore never sees a mixture of two bundles.
- name: Name the bundle by its contents
  delegate_to: localhost
  become: false
  ansible.builtin.stat:
    path: "{{ found[0] }}"
    checksum_algorithm: sha256
  register: archive

- name: Choose its folder
  ansible.builtin.set_fact:
    folder: /opt/mbwu-{{ archive.stat.checksum[:12] }}

- name: Make the folder
  ansible.builtin.file:
    path: "{{ folder }}"
    state: directory
    mode: "0755"

- name: Unpack the bundle
  ansible.builtin.unarchive:
    src: "{{ found[0] }}"
    dest: "{{ folder }}"
    extra_opts: [--strip-components=1]
    creates: "{{ folder }}/unpacked"

- name: Record that it is whole
  ansible.builtin.copy:
    content: "{{ found[0] | basename }}\n"
    dest: "{{ folder }}/unpacked"
    mode: "0644"

- name: Make it the one in use
  ansible.builtin.file:
    src: "{{ item.src }}"
    dest: "{{ item.dest }}"
    state: link
    follow: false
  loop:
    - {src: "{{ folder }}", dest: /opt/mbwu}
    - {src: /opt/mbwu/lib/systemd/system/mbwu-agent.service, dest: /etc/systemd/system/mbwu-agent.service}
  notify: Restart the agent
